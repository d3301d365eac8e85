"""Each function here returns a Picture: a chart, and the sentence that says how to read it."""
