"""What an answer is: how a question builds one, and how anything else reads its meaning."""
