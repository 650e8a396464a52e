package esprfid

const MaxMessage = maxMessage
