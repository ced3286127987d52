"""Where stations and users stand in a drop, who serves whom, and the slow gains between them."""
