package replicate

// LocalURL stands for the address of a server on the gateway's own machine, which
// is reached without the network.
const LocalURL = "http://localhost"

// linkWith returns a link to the server that a credential was made for.
func (c *Client) linkWith(cred credential) *link {
	o := c.options
	if cred.URL == LocalURL && o.ServerURL == "" && o.Dial == nil {
		o.Dial = o.DialLocal
	}
	return newLink(cred, o)
}
