"""In: a term and a scope. Out: a typed expression or distribution, in which every conversion is explicit."""
