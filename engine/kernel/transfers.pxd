@cython.locals(amount=wide, change=wide, same=bint)
cdef uint8_t transfer(Market market, DepositCommand* command, bint outward) noexcept nogil
@cython.locals(amount=wide)
cdef void open_balance(Market market, OpeningCommand* command) noexcept nogil
cdef void close_balances(Market market, uint16_t account) noexcept nogil
cdef TransferNotice* move(Market market, Holding* holding, wide amount, uint8_t cause) noexcept nogil
cdef bint _is_in_debt(Market market, uint32_t holder) noexcept nogil
cdef bint _note_funds(Market market, int64_t holder) noexcept nogil
