"""Orders of books.

cartonist generate books --plugin examples/plugins/generator.py --set most=20
"""

from pydantic import Field

from cartonist import Item, Order, plugins

FORMATS = [(178, 110), (198, 129), (234, 156), (280, 215)]


@plugins.register("books")
class Books(plugins.Generator):
    """Books in four formats, of any thickness."""

    most: int = Field(12, ge=2)

    def order(self, name, rng, cartons):
        books = [Item(f"book-{n}", *rng.choice(FORMATS), rng.randint(8, 55)) for n in range(rng.randint(2, self.most))]
        return Order(name, books, cartons)
