package main

import (
	"errors"
	"testing"
	"time"
)

// A busy machine can only make the link slower.
func TestTheLinkIsNoFasterThanAsked(t *testing.T) {
	slow := link{bandwidth: 1e6, delay: 10 * time.Millisecond}
	err := try(func() {
		withNetwork(2, slow, func(n *network) {
			if roundTrip, rate := n.measure(); roundTrip < 2*slow.delay.Seconds() || !(rate > 0 && rate < slow.bandwidth) {
				t.Errorf("a round trip takes %g s, and %g bytes cross in a second", roundTrip, rate)
			}
		})
	})
	if errors.Is(err, errUnavailable) {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
}
