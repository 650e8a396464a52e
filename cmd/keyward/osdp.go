package main

type osdpCommands struct{}
