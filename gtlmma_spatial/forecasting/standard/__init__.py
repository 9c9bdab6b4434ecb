"""The standard recipe. docs/recipe.md gives each part's formula, and what it is worth."""
