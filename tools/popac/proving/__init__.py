"""In: equations and options. Out: bounds that are as narrow as was asked, or the reason why they are not."""
