"""The languages that Isopleth publishes in. docs/languages.md explains them, and docs/development.md their use."""
