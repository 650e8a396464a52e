package main

// row is one experiment, which reports one or more figures.
type row struct {
	name    string
	measure func(*run)
}

// rows returns the experiments in the table's order.
func rows() []row {
	return []row{
		// The engine and the gateway.
		{"check", measureCheck},
		{"doors", measureDoorList},
		{"unlock", measureUnlock},
		{"small-gateway", measureSmallGateway},
		{"large-gateway", measureLargeGateway},

		// The server.
		{"revocation", measureRevocation},
		{"drain", measureDrain},
		{"fleet", measureFleet},
		{"history", measureHistory},
		{"previews", measurePreviews},
		{"import", measureImport},
		{"busy-import", measureBusyImport},
		{"source", measureSource},
		{"report", measureReport},
	}
}
