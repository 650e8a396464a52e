package account

import (
	"context"
	"crypto/rand"
	"encoding/base32"
	"net/url"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// totpPeriod is the seconds that a code lasts. With six digits and SHA-1, it is
	// the only choice that every authenticator app takes.
	totpPeriod = 30
	// recoveryCodes is how many come with a second factor.
	recoveryCodes = 10
)

// newTOTPSecret returns the 160 bits that RFC 4226 recommends.
func newTOTPSecret() string {
	secret := make([]byte, 20)
	rand.Read(secret)
	return base32.StdEncoding.EncodeToString(secret)
}

// totpURI is what an authenticator app reads from a QR code.
func totpURI(username, secret string) string {
	label := "Keyward:" + strings.ReplaceAll(username, ":", " ")
	return "otpauth://totp/" + url.PathEscape(label) + "?issuer=Keyward&secret=" + secret
}

// matchTOTP returns the time step of a code, or zero if it is wrong. It allows for a
// phone that is one step off, but takes none up to used, so a code works once.
func matchTOTP(secret, code string, now time.Time, used int64) int64 {
	present := now.Unix() / totpPeriod
	for step := present + 1; step >= present-1 && step > used; step-- {
		if hotp.Validate(code, uint64(step), secret) {
			return step
		}
	}
	return 0
}

// normalCode drops what only makes a code easier to read.
func normalCode(code string) string {
	return strings.ToUpper(strings.Join(strings.Fields(strings.ReplaceAll(code, "-", " ")), ""))
}

// codeLimit slows the guesses at a person's codes, from all addresses together.
// Neither a right password nor a new one resets it, since the guesser has that.
func codeLimit(person decision.PersonID) guessLimit {
	return guessLimit{digest: digest("code\x00" + authz.Identity{Person: person}.By()), free: 5, interval: 30 * time.Minute, longest: 15 * time.Minute}
}

// newRecoveryCodes returns codes of 80 bits each, which is too many to find from a digest.
func newRecoveryCodes() []string {
	codes := make([]string, recoveryCodes)
	for i := range codes {
		text := strings.ToLower(rand.Text())
		codes[i] = strings.Join([]string{text[:4], text[4:8], text[8:12], text[12:16]}, "-")
	}
	return codes
}

// storeRecoveryCodes replaces a person's recovery codes.
func storeRecoveryCodes(ctx context.Context, tx *store.Tx, person decision.PersonID, codes []string) error {
	if _, err := tx.ExecContext(ctx, `DELETE FROM recovery_codes WHERE person = $1`, int64(person)); err != nil {
		return err
	}
	for _, code := range codes {
		if _, err := tx.ExecContext(ctx, `INSERT INTO recovery_codes (person, digest) VALUES ($1, $2)`, int64(person), digest(normalCode(code))); err != nil {
			return err
		}
	}
	return nil
}

func countRecoveryCodes(ctx context.Context, q store.Querier, person decision.PersonID) (n int, err error) {
	err = q.QueryRowContext(ctx, `SELECT count(*) FROM recovery_codes WHERE person = $1`, int64(person)).Scan(&n)
	return n, err
}

// spendCode reports whether a code is right for a login, and uses it up.
func (a *Accounts) spendCode(ctx context.Context, tx *store.Tx, login *storedLogin, code string) (bool, error) {
	if step := matchTOTP(login.totpSecret, code, a.options.Now(), login.totpStep); step != 0 {
		_, err := tx.ExecContext(ctx, `UPDATE logins SET totp_step = $1 WHERE person = $2`, step, int64(login.Person))
		return true, err
	}
	result, err := tx.ExecContext(ctx, `DELETE FROM recovery_codes WHERE person = $1 AND digest = $2`, int64(login.Person), digest(code))
	if err != nil {
		return false, err
	}
	spent, err := result.RowsAffected()
	if spent > 0 {
		recordLoginChange(tx, login.identity().By(), login.Person, reason.New("recovery_code_used"))
	}
	return spent > 0, err
}
