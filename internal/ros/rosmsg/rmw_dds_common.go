package rosmsg

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
)

// The sizes of a Gid on the wire. The two forms share one topic and one type name.
const (
	GidSizeHumble = 24 // up to Humble: the GUID and eight zeros
	GidSizeIron   = 16 // from Iron on: the GUID
)

// Gid identifies a participant, reader or writer by its DDS GUID.
type Gid struct {
	Data [GidSizeIron]byte
}

func (*Gid) TypeName() string { return "rmw_dds_common/msg/Gid" }

type humbleGid struct {
	Data [GidSizeHumble]byte
}

// NodeEntitiesInfo lists the endpoints of one node.
type NodeEntitiesInfo = nodeEntities[Gid]

// ParticipantEntitiesInfo lists the nodes of one participant, on ros_discovery_info.
// It marshals with Gids of 16 bytes; see WithGidSize.
type ParticipantEntitiesInfo = participantEntities[Gid]

type nodeEntities[G Gid | humbleGid] struct {
	NodeNamespace string `ros:"string<=256"`
	NodeName      string `ros:"string<=256"`
	ReaderGidSeq  []G
	WriterGidSeq  []G
}

func (*nodeEntities[G]) TypeName() string { return "rmw_dds_common/msg/NodeEntitiesInfo" }

type participantEntities[G Gid | humbleGid] struct {
	Gid                 G
	NodeEntitiesInfoSeq []nodeEntities[G]
}

func (*participantEntities[G]) TypeName() string { return "rmw_dds_common/msg/ParticipantEntitiesInfo" }

// WithGidSize returns info in the form that marshals with Gids of the given size.
func WithGidSize(info *ParticipantEntitiesInfo, size int) Message {
	if size != GidSizeHumble {
		return info
	}
	return convertGids(info, func(g Gid) (wide humbleGid) {
		copy(wide.Data[:], g.Data[:])
		return wide
	})
}

// UnmarshalEntities decodes a peer's sample of either form, and tells the size of its Gids.
//
// Only the right size accounts for the whole sample: read with short Gids, a Humble sample's eight zeros say
// "no nodes" and leave the rest over.
func UnmarshalEntities(data []byte) (info *ParticipantEntitiesInfo, gidSize int, err error) {
	if info = new(ParticipantEntitiesInfo); fitsExactly(data, info) {
		return info, GidSizeIron, nil
	}
	if wide := new(participantEntities[humbleGid]); fitsExactly(data, wide) {
		narrow := func(g humbleGid) Gid { return Gid{[GidSizeIron]byte(g.Data[:GidSizeIron])} }
		return convertGids(wide, narrow), GidSizeHumble, nil
	}
	return nil, 0, errors.New("malformed " + info.TypeName() + ": it fits Gids of neither 16 nor 24 bytes")
}

// fitsExactly decodes data into m, and reports whether that left no more than a sender's rounding.
func fitsExactly(data []byte, m Message) bool {
	r, err := cdr.NewReader(data)
	return err == nil && r.Decode(m) == nil && r.Remaining() < 4
}

func convertGids[From, To Gid | humbleGid](in *participantEntities[From], convert func(From) To) *participantEntities[To] {
	each := func(gids []From) (out []To) {
		for _, g := range gids {
			out = append(out, convert(g))
		}
		return out
	}
	out := &participantEntities[To]{Gid: convert(in.Gid)}
	for _, n := range in.NodeEntitiesInfoSeq {
		out.NodeEntitiesInfoSeq = append(out.NodeEntitiesInfoSeq,
			nodeEntities[To]{n.NodeNamespace, n.NodeName, each(n.ReaderGidSeq), each(n.WriterGidSeq)})
	}
	return out
}
