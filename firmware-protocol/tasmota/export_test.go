package tasmota

const MaxMessage = maxMessage
