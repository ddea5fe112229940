from pricetime.engine.overlay import OverCommand, at


def test_a_tuple_that_python_puts_in_a_class_is_no_field():
    class Sample(OverCommand, code=200):
        __static_attributes__ = ()  # as every class has from Python 3.13 on
        number: int = at("id")

    records = Sample(number=7).pack()
    assert records["id"].tolist() == [7]
    assert repr(Sample.read(records[0])) == "Sample(number=7)"
