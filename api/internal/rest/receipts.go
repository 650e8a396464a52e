package rest

import (
	"context"
	"encoding/json"
	"maps"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/store"
)

type receiptQuery struct {
	Paging
	Person decision.PersonID `query:"user_id" minimum:"0" doc:"Only this person's."`
}

type newReceipt struct {
	Person    decision.PersonID `json:"user_id"`
	Keys      []decision.KeyID  `json:"keys,omitempty" doc:"Keys that the person holds. All of them if left out."`
	Signature receipt.Signature `json:"signature,omitempty" doc:"Strokes, each a list of [x, y] on a pad of 600 by 200. Without it, the receipt is to be signed on paper."`
}

type receiptCheck receipt.Check

// takesReceiptFile describes a route whose body may be a file, and which answers with a B.
func takesReceiptFile[B any](r *router, description string) option {
	return func(op *huma.Operation) {
		maps.Copy(op.Responses["200"].Content, jsonOf[B](r))
		op.RequestBody = &huma.RequestBody{Description: description + " At most 5 MiB.", Content: map[string]*huma.MediaType{
			"application/octet-stream": {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
		}}
	}
}

func (r *router) receiptRoutes() {
	view, operate := canKeys(authz.View), can(authz.Operate, authz.Keys)
	servePage(r, route{"GET /api/receipts", "List receipts, newest first", view},
		func(ctx context.Context, who authz.Principal, in *receiptQuery) (admin.Page[receipt.Receipt], error) {
			list, err := r.Receipts.List(ctx, who, in.Person)
			first := min(in.Offset, len(list))
			return admin.Page[receipt.Receipt]{Items: list[first:min(first+in.Limit, len(list))], Total: len(list)}, err
		})
	serve(r, route{"POST /api/receipts", "Make a receipt for present loans", operate},
		func(ctx context.Context, who authz.Principal, in *struct{ Body newReceipt }) (Done, error) {
			id, err := r.Receipts.MakeForKeys(ctx, who, in.Body.Person, in.Body.Keys, in.Body.Signature)
			return Done{Success: true, Message: "Receipt made.", ID: id}, err
		}, created)
	serve(r, route{"GET /api/receipts/{id}", "A receipt", view},
		func(ctx context.Context, who authz.Principal, in *byID[int64]) (receipt.Receipt, error) {
			return r.Receipts.Get(ctx, who, in.ID)
		})
	serveRaw(r, route{"GET /api/receipts/{id}/pdf", "A receipt's PDF, as it was made", view}, []string{pdf.ContentType}, r.receiptFile(store.ReceiptPDF))
	serveRaw(r, route{"GET /api/receipts/{id}/scan", "The scan of a signed paper", view}, receipt.ScanTypes(), r.receiptFile(store.ReceiptScan))
	serveRaw(r, route{"POST /api/receipts/{id}/sign", "Mark a paper receipt as signed, or attach its scan", operate}, nil,
		func(ctx context.Context, who authz.Principal, in *byID[int64], out *stream) error {
			scan, err := receipt.ReadFile(out.request.Body)
			if err != nil {
				return err
			}
			if err := r.Receipts.Sign(ctx, who, in.ID, scan); err != nil {
				return err
			}
			return json.NewEncoder(out.as(jsonType)).Encode(Done{Success: true, Message: "Receipt recorded as signed."})
		}, takesReceiptFile[Done](r, "The scan, as PDF, JPEG or PNG, or nothing."))
	serveRaw(r, route{"POST /api/receipts/{id}/check", "Compare a receipt, or a copy of it, with the history", view}, nil,
		func(ctx context.Context, who authz.Principal, in *byID[int64], out *stream) error {
			duplicate, err := receipt.ReadFile(out.request.Body)
			if err != nil {
				return err
			}
			if len(duplicate) == 0 {
				duplicate = nil
			}
			check, err := r.Receipts.Check(ctx, who, in.ID, duplicate)
			if err != nil {
				return err
			}
			return json.NewEncoder(out.as(jsonType)).Encode(receiptCheck(check))
		}, takesReceiptFile[receiptCheck](r, "The copy, or nothing for the stored files."))
}

func (r *router) receiptFile(part store.ReceiptPart) func(context.Context, authz.Principal, *byID[int64], *stream) error {
	return func(ctx context.Context, who authz.Principal, in *byID[int64], out *stream) error {
		file, err := r.Receipts.File(ctx, who, in.ID, part)
		if err == nil {
			_, err = out.download(file.ContentType, file.Name).Write(file.Content)
		}
		return err
	}
}
