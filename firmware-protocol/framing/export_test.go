package framing

const MaxFrame = maxFrame
