package esphome

const MaxMessage = maxMessage
