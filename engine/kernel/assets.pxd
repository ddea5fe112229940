cdef void set_asset(Market market, AssetCommand* command) noexcept nogil
@cython.locals(credit=wide, most=wide)
cdef void set_credit(Market market, CreditCommand* command) noexcept nogil
@cython.locals(base=int64_t, quote=int64_t, lot_units=wide, tick_value=wide, same_assets=bint)
cdef void fund_book(Market market, Book* book, FundCommand* command) noexcept nogil
@cython.locals(maker_rate=int64_t, taker_rate=int64_t, maker_per_lot=wide, taker_per_lot=wide, same_rates=bint)
cdef void set_fees(Market market, Book* book, FeesCommand* command) noexcept nogil
cdef wide _amount(void* halves, wide least) noexcept nogil
