"""From the value of a study to a verdict on funding it: its plan, timeline, costs and best size."""
