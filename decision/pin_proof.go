package decision

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
)

// PINProof carries typed digits to whoever has the person's [PINHash], for one
// purpose. Without the hash's salt it tells nothing of the digits, nor whether they
// are the right ones. The zero value means that none were typed.
type PINProof struct {
	Usual  string `json:"usual"`
	Duress string `json:"duress"`
}

// ProvePIN returns the proof that these digits were typed for the purpose that nonce names.
func (p Person) ProvePIN(digits, nonce string) PINProof {
	return PINProof{Usual: p.PIN.rehash(digits).sign(nonce), Duress: p.DuressPIN.rehash(digits).sign(nonce)}
}

// CheckPIN reports whether a proof is that of the person's PIN, or of their duress PIN.
func (p Person) CheckPIN(proof PINProof, nonce string) (usual, duress bool) {
	return p.PIN.signed(proof.Usual, nonce), p.DuressPIN.signed(proof.Duress, nonce)
}

func (h PINHash) sign(nonce string) string {
	mac := hmac.New(sha256.New, []byte(h))
	mac.Write([]byte(nonce))
	return base64.RawStdEncoding.EncodeToString(mac.Sum(nil))
}

// signed is false for an empty or malformed hash, whose signature anyone could make.
func (h PINHash) signed(signature, nonce string) bool {
	_, _, _, valid := h.parts()
	return hmac.Equal([]byte(signature), []byte(h.sign(nonce))) && valid
}
