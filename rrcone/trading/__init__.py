"""From weights to orders in whole shares or lots."""

from rrcone.trading.orders import TradeList, trade_list

__all__ = ["TradeList", "trade_list"]
