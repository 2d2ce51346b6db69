package doctor

import (
	"slices"
	"strings"
	"testing"

	"proxfit/mpi"
)

func TestDamagedAndStaleMessagesAreCounted(t *testing.T) {
	err := mpi.Run(mpi.Config{Ranks: 3}, func(c *mpi.Comm) error {
		sent := 0
		got := verifyMessages(c, func(to, tag int, data []byte) {
			sent++
			switch {
			case c.Rank() == 1 && sent == 3:
				data[len(data)-1] ^= 1
			case c.Rank() == 2 && sent == 5:
				copy(data, slices.Repeat([]byte{0}, 4))
			}
			c.Send(to, tag, data)
		})
		if got.Damaged != 2 || got.Count < 3*sizes {
			t.Errorf("got %+v, want 2 damaged", got)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if message := make([]byte, 100); checksum(message, 1) == checksum(message, 1+sizes) {
		t.Error("an earlier round's message would pass")
	}
}

func TestWarnings(t *testing.T) {
	good := Rank{Host: "a", Cores: 4, Share: 4, Threads: 4}
	for want, other := range map[string]Rank{
		"":                       good,
		"more threads than":      {Rank: 1, Host: "b", Cores: 4, Share: 2, Threads: 4},
		"fewer than the 4 CPUs":  {Rank: 1, Host: "b", Cores: 1, Share: 1, Threads: 1},
		"fewer threads than ran": {Rank: 1, Host: "b", Cores: 4, Share: 2, Threads: 2},
	} {
		got := strings.Join(warnings([]Rank{good, other}, true, 4), "\n")
		if !strings.Contains(got, want) || (want == "") == strings.Contains(got, "1 of 2 ranks, first rank 1 on b") {
			t.Errorf("%+v: got %q, want %q", other, got, want)
		}
	}
}
