"""The controllers, one file each, and the protocol that they share."""
