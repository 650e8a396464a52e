package rig

import (
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/esphomesim"
	"github.com/keyward-project/keyward/internal/locale"
)

// The music store's door has its latch on input 1, and the hooks follow.
const musicLatch, musicHooks = 1, 4

// addMusicStore adds a cabinet of one relay and a few switches.
func (r *Rig) addMusicStore(address string) error {
	board, err := esphomesim.New(esphomesim.Options{Broker: mqttlink.Options{Broker: "tcp://" + address}, Topic: "music", Channels: musicLatch + musicHooks})
	if err != nil {
		return err
	}
	c := hookCabinet{lockBoard{sim.NewCabinet(musicHooks), musicHooks}, board}
	board.OnUnlock(func(sim.Unlock) { c.swing(c.Release, true) })
	r.boards = append(r.boards, board.Run)
	return r.addCabinet(&place{name: MusicStore, hardware: locale.Mark("One door and four hooks: ESPHome, over MQTT"), format: "uid", tap: board.Tap, cabinet: c})
}

// hookCabinet has one door before all its keys.
type hookCabinet struct {
	lockBoard
	board *esphomesim.Device
}

// swing moves the door, which is to move it at every hook.
func (c hookCabinet) swing(move func(slot int), open bool) {
	for i := range musicHooks {
		move(i + 1)
	}
	c.board.SetInput(musicLatch, open)
}

func (c hookCabinet) Shut(int) { c.swing(c.lockBoard.Shut, false) }

func (c hookCabinet) take(slot int) {
	c.Take(slot)
	c.board.SetInput(musicLatch+slot, false)
}

func (c hookCabinet) put(slot int) error {
	c.Put(slot)
	c.board.SetInput(musicLatch+slot, true)
	return nil
}
