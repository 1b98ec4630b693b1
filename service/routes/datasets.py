"""`/v1/datasets`: upload a purchase file, add to it, and list, show and delete uploads."""

import asyncio
import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from dataclasses import replace
from pathlib import Path as FilePath
from typing import IO, Annotated, Any, TypeAlias

from fastapi import APIRouter, File, Path, Response, UploadFile
from pydantic import ConfigDict, Field, model_validator

from service.errors import Problem
from service.intake.saved_options import with_saved_options
from service.operations.upload import Files, read_addition, read_summary, read_upload
from service.routes.dependencies import Caller, Cursor, PageSize
from service.sample import SAMPLE_ID, SAMPLES, STORE_SAMPLE_ID, sample_log
from service.schemas.datasets import (
    AdditionAnswer,
    DatasetAnswer,
    DatasetEntry,
    DatasetPage,
    StoredAnswer,
)
from service.schemas.problem import problems
from service.schemas.reading_options import REPEATABLE, ReadingOptions
from service.storage.kept import Kept

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])

DatasetId: TypeAlias = Annotated[str, Path(description="The `id` that the upload gave.")]

_LONGEST_FILE_NAME = 255
_MOST_FILES = 100
"""Each is held open during the upload, and a process may have only so many open files."""
_BYTES_A_MOVE = 2**20
"""What the disk holds twice while an upload is moved."""


_EXPLODED = {name: {"style": "form", "explode": True} for name in REPEATABLE}
_EACH_APART = {"requestBody": {"content": {"multipart/form-data": {"encoding": _EXPLODED}}}}
"""Otherwise Swagger UI joins a list's items with commas, which a label may hold."""


def _as_form(schema: dict[str, Any]) -> None:
    """Put the files last, next to Execute, and have each option start empty.

    Swagger UI would fill an option with "string" or its first choice, and send that as if the user
    had set it. An empty field counts as left out.
    """
    fields = schema["properties"]
    files = fields.pop("file")
    files["items"]["format"] = "binary"
    for field in fields.values():
        field.update(field.pop("anyOf")[0])
        field.pop("default", None)
        field.pop("minLength", None)
        if "enum" in field:
            field["enum"] = ["", *field["enum"]]
        else:
            field["example"] = [] if field["type"] == "array" else ""
    schema["properties"] = {**fields, "file": files}


class Upload(ReadingOptions):
    """A purchase file and how to read it. Only the file is required."""

    model_config = ConfigDict(json_schema_extra=_as_form)

    file: Annotated[list[UploadFile], Field(max_length=_MOST_FILES)]
    """One row for each line bought, as CSV, TSV, Excel or Parquet; it may be zipped or gzipped.
    Repeat the field for several exports, or for a table of products to join by its code."""
    options: Annotated[str, Field(min_length=1, max_length=1_000_000)] | None = None
    """Options as one JSON object, such as the `settled` of an earlier upload. A field of its own
    adds to it, or takes the place of one there."""

    @model_validator(mode="before")
    @classmethod
    def _with_a_file(cls, fields: Any) -> Any:
        files = fields.get("file") if isinstance(fields, dict) else None
        if not files or any(isinstance(file, str) for file in files):
            raise Problem.at(
                ("file",),
                "Send the file as the multipart form field `file`, as `curl -F file=@sales.csv` "
                "does.",
            )
        return fields


@router.post(
    "",
    status_code=201,
    openapi_extra=_EACH_APART,
    response_model=DatasetAnswer,
    summary="Upload a purchase file",
    response_description="The file is stored. The answer says what it holds and how it was read.",
    responses=problems(400, 413, 429, 507),
)
async def upload_dataset(call: Caller, upload: Annotated[Upload, File()]) -> Response:
    """The file needs a column for the product or brand, and should have a date, a price and a
    customer. Usual column names are recognised, so try it with no option first: if the sales
    could be read in several ways, the 422 has `questions`, and each choice has the fields to add.
    For a file to try, see `GET /v1/datasets/sample`.

    In this form, **`file` is the last field**, just above Execute. Copy the answer's `id`, and give
    it as `dataset_id` to a route under Solve. For a report, pick the media type `text/html`.
    """
    async with _received(call, upload) as (files, options):
        summary, brief, content = await call.run_locally(read_upload, files, options)
    stored = await asyncio.to_thread(call.datasets.add, brief, content)
    answer = _answer(stored, summary, 201)
    answer.headers["Location"] = call.address(f"{router.prefix}/{stored.id}")
    return answer


@router.post(
    "/{id}/files",
    summary="Add files to a dataset",
    openapi_extra=_EACH_APART,
    response_description="The dataset has the files. Its `id` stays.",
    responses=problems(400, 404, 409, 413, 429, 507),
)
async def add_files(
    call: Caller, id: DatasetId, upload: Annotated[Upload, File()]
) -> AdditionAnswer:
    """Further exports, such as last week's, or a table of products. They are read as the dataset's
    first files were, so they need no option. Where their days overlap with the dataset's and the
    lines mostly agree, they replace those days.

    It is all or nothing, and sending a file twice changes nothing. Work that is running keeps the
    data that it began with.
    """
    async with _received(call, upload) as (files, options):
        while True:  # until no other addition has come in between
            was = await asyncio.to_thread(call.datasets.get, id)
            added, brief, content = await call.run_locally(read_addition, id, files, options)
            if not content or await asyncio.to_thread(call.datasets.replace, was, brief, content):
                return AdditionAnswer(**replace(was, summary=brief).fields(), added=added)


@router.get("", summary="List your datasets", response_description="A page of datasets.")
def list_datasets(call: Caller, limit: PageSize = 50, cursor: Cursor = None) -> DatasetPage:
    """Newest first. A dataset is kept until it is deleted."""
    page = call.datasets.page(limit, cursor)
    items = [DatasetEntry(**stored.fields()) for stored in page.items]
    return DatasetPage(items=items, next_cursor=page.next_cursor)


_SAMPLE_ANSWER: dict[str, Any] = {
    "response_class": Response,
    "response_description": "A CSV file.",
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}


@router.get(f"/{SAMPLE_ID}", summary="Download a file to try", **_SAMPLE_ANSWER)
def download_sample() -> Response:
    """A synthetic log of coffee purchases. Its brands, customers and prices are invented."""
    return _sample_response(SAMPLE_ID)


@router.get(f"/{STORE_SAMPLE_ID}", summary="Download a whole store to try", **_SAMPLE_ANSWER)
def download_store_sample() -> Response:
    """A synthetic log of six categories, with one product just launched and one withdrawn."""
    return _sample_response(STORE_SAMPLE_ID)


@router.get(
    "/{id}",
    summary="Show a dataset",
    response_model=DatasetAnswer,
    response_description="The dataset.",
    responses=problems(404),
)
async def get_dataset(call: Caller, id: DatasetId) -> Response:
    """The same answer as its upload gave, with any files that were added since."""
    stored = await asyncio.to_thread(call.datasets.get, id)
    fields = await asyncio.to_thread(stored.fields)
    if "brands" in fields:  # earlier releases stored the whole answer
        whole = await asyncio.to_thread(lambda: DatasetAnswer(**fields).model_dump_json())
        return Response(whole, media_type="application/json")
    return _answer(stored, await call.run_at_once(read_summary, id))


@router.delete(
    "/{id}",
    status_code=204,
    summary="Delete a dataset",
    response_description="It is gone.",
    responses=problems(404),
)
def delete_dataset(call: Caller, id: DatasetId) -> None:
    """A job that needs it and has not yet started will fail."""
    call.datasets.delete(id)


@asynccontextmanager
async def _received(call: Caller, upload: Upload) -> AsyncIterator[tuple[Files, ReadingOptions]]:
    """The files where a worker can open them, and the options."""
    fields = upload.model_dump(exclude={"file", "options"}, exclude_none=True)
    options = with_saved_options(fields, upload.options)
    with ExitStack() as copies:
        files = []
        for file in upload.file:
            name = (file.filename or "")[-_LONGEST_FILE_NAME:].encode(errors="replace").decode()
            copy = copies.enter_context(tempfile.NamedTemporaryFile(dir=call.runtime.scratch))
            await asyncio.to_thread(_move, file.file, copy)
            await file.close()
            files.append((name or None, FilePath(copy.name)))
        yield files, options


def _answer(stored: Kept, summary: str, status: int = 200) -> Response:
    """A worker's summary with the id in front. It may be megabytes, so it is not parsed again."""
    head = StoredAnswer(id=stored.id, created_at=stored.created_at).model_dump_json()
    return Response(f"{head[:-1]},{summary[1:]}", status, media_type="application/json")


def _sample_response(sample_id: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{SAMPLES[sample_id]}"'}
    return Response(sample_log(sample_id), headers=disposition, media_type="text/csv")


def _move(source: IO[bytes], target: IO[bytes]) -> None:
    """Move an upload from Starlette's nameless file to one that a worker can open.

    It is cut from the end a piece at a time, so that the disk never holds it twice.
    """
    for start in reversed(range(0, source.seek(0, os.SEEK_END), _BYTES_A_MOVE)):
        source.seek(start)
        target.seek(start)
        target.write(source.read())
        source.truncate(start)
    target.flush()
