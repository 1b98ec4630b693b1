"""The page at `/review`: plain files in `static/`, which `service.routes.page` serves as they are.

It is a client of the public API like any other. `static/main.js` says how it is put together.
"""
