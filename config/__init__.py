"""The site files that ship with the package: a template, and the demo's."""
