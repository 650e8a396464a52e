package replicate

import (
	"context"
	"fmt"
)

// hardwareFor returns the hardware that a gateway with the latest policy lacks, or nil.
func (h *Handler) hardwareFor(ctx context.Context, p *heldPoll, latest Revision) (*HardwareOffer, error) {
	store, ok := h.store.(HardwareStore)
	if !ok || p.request.Hardware == nil || p.gateway.Hardware == "" || p.gateway.Hardware == *p.request.Hardware {
		return nil, nil
	}
	offer, err := store.HardwareOffer(ctx, p.gateway.Name)
	// The notice of the version's revision is still on its way, and will wake the poll.
	if err != nil || offer.Revision > latest.Number {
		return nil, err
	}
	if offer.SlotsElsewhere, err = store.SlotsElsewhere(ctx, p.gateway.Name); err != nil {
		return nil, err
	}
	return &offer, nil
}

func (h *Handler) hardware(x *exchange, gateway Enrolment) error {
	store, ok := h.store.(HardwareStore)
	if !ok {
		return fmt.Errorf("%w: this server keeps no hardware", errBadRequest)
	}
	state, err := receive[HardwareState](x, maxHardwareBody, maxReportValues)
	if err != nil {
		return err
	}
	return store.SaveHardwareState(x.Context(), gateway.Name, state)
}
