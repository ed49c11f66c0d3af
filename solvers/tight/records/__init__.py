"""What a solve puts on disk: the proof for a certificate, and the state to go on from."""
