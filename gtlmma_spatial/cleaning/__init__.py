"""Finding the accidents in a series, such as typos and breaks, and telling the user of them."""
