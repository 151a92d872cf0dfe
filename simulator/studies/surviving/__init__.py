"""How long customers can be served without each supplier."""
