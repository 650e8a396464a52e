package main

type installerCommands struct{}
