"""These simulators run concrete inputs. They know no kind of problem."""
