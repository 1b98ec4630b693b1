"""The range: what is asked, the rules, and the best range or the cheapest cut."""
