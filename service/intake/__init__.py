"""From a body's bytes to a request that may run, or to a refusal that names the place.

parsing          JSON to a request model, with `unknown_fields` for the commonest slip
admission        the limits on sizes and memory
contradictions   rules that no data could meet
"""
