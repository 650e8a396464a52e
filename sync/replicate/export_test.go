package replicate

func (c *Client) StatusChanged() { c.sendStatusNow() }
