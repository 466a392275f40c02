"""Speed and memory beside other libraries, and the studies behind the notebooks."""
