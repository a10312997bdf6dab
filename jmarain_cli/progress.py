"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from jmarain_cli import languages
from jmarain_cli.printing import tell
from jmarain_core.language import say, translate
from jmarain_core.progress import Progress, as_lines


class _Rate(bars.ProgressColumn):
    def render(self, task: bars.Task) -> Text:
        rate = say("{rate:,.0f}/s", rate=task.speed) if task.speed else ""
        return Text(translate(rate, languages.for_messages()), style="progress.data.speed")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield as_lines(tell)
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        _Rate(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:

        def show(activity: str, done: int, total: int | None) -> None:
            label = translate(activity, languages.for_messages())
            if bar.tasks and bar.tasks[0].description != label:
                bar.remove_task(bar.task_ids[0])
            task = (
                bar.task_ids[0] if bar.tasks else bar.add_task(label, completed=done, total=total)
            )
            bar.update(task, completed=done, total=total)

        yield show
