import os
import sys

import pytest

from jmarain_core.export.atomic import whole_or_nothing


@pytest.mark.skipif(sys.platform == "win32", reason="reads POSIX permissions")
def test_a_draft_is_made_in_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a result keeps the access list of the folder that it was made in."""
    umask = os.umask(0o022)
    try:
        with whole_or_nothing(tmp_path / "a.csv") as draft:
            draft.touch()
            assert draft.parent.stat().st_mode & 0o777 == 0o755
    finally:
        os.umask(umask)
