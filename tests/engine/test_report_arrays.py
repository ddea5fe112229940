import weakref

import numpy as np

from pricetime.engine import COMMAND, LimitOrderBook


def test_reports_that_the_caller_keeps_are_never_written_over():
    book, commands = LimitOrderBook(), np.zeros(100, COMMAND)
    commands["qty"] = 1

    def process(first_id):
        commands["id"] = np.arange(100) + first_id
        return book.process(commands)

    whole, column, buffer = process(0), process(100)["id"], process(200)["id"].data
    assert process(300)["id"][0] == 300
    assert (whole["id"][0], column[0], buffer.tolist()[0]) == (0, 100, 200)


def test_reports_that_the_caller_dropped_give_their_memory_to_the_next_batch():
    book, commands = LimitOrderBook(), np.zeros(2000, COMMAND)
    first = weakref.ref(book.process(commands).base)
    assert book.process(commands).base is first()


def test_a_small_book_keeps_no_array_of_reports():
    book = LimitOrderBook()
    array = weakref.ref(book.process(np.zeros(100, COMMAND)).base)  # an assert would hold it
    assert array() is None
