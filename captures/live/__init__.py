"""Ports, sockets and interfaces as they run. pyserial and scapy are imported only when one is opened."""
