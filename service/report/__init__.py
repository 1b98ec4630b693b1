"""Answers as self-contained HTML pages, for people who do not read JSON.

A page takes its figures from the answer. What an answer leaves out, the operations hand over as
`Evidence`; nothing here solves anything. Users' names reach a page only through the templates.
"""
