"""Ways to solve a Newton system, and what is kept from one to the next."""
