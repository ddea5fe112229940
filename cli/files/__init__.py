"""Order files in, report files out. `docs/order-files.md` is the reference.

with OrderReader(path, instruments) as orders:
    reports = ReportWriter(sys.stdout, instruments, orders.accounts, orders.written)
    for commands in orders:
        reports.write(venue.process(commands))
"""

from pricetime.cli.files.orders import OrderReader, add_file_arguments, file_options
from pricetime.cli.files.reports import ReportWriter
from pricetime.cli.files.table import TableWriter, safe_text

__all__ = [
    "OrderReader",
    "ReportWriter",
    "TableWriter",
    "add_file_arguments",
    "file_options",
    "safe_text",
]
