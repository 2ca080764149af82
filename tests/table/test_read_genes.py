"""Files with a variable in each row, and tables whose rows are not cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import orderlearn as ol
from orderlearn.table import as_frame, encode

rng = np.random.default_rng(0)
GENES = pd.DataFrame(rng.normal(size=(5, 8)).round(2), list("VWXYZ")).add_prefix("s")
WORDS = ["a kinase, maybe", "unknown", "", "ligand 2", "a pump"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return ol.read_table(tmp_path / "table", **options)

    return read


def notes(frame):
    return " ".join(frame.attrs["notes"])


def annotated(columns, place=0):
    frame = GENES.copy()
    for label, values in reversed(columns.items()):
        frame.insert(place, label, values)
    return frame.rename_axis("name")


def hints(data):
    return " ".join(note for note in encode(data).notes if "transpose" in note or "matrix" in note)


@pytest.mark.parametrize("style", [{"sep": "\t"}, {"sep": ";", "decimal": ","}])
@pytest.mark.parametrize(
    ("columns", "place"),
    [
        ({"about": WORDS}, 0),
        ({"about": WORDS, "kind": "coding"}, 8),
        ({"remark": "na"}, 0),
        ({"remark": ""}, 0),
        ({"Entrez_Gene_Id": range(5)}, 0),
        ({"Chr": [1, 1, 2, 9, "X"], "Start": range(5), "End": range(5), "Strand": "+", "Length": 70}, 0),
    ],
)
def test_columns_that_describe_genes_are_no_cases(read, columns, place, style):
    frame = read(annotated(columns, place).to_csv(**style), transpose=True)
    pd.testing.assert_frame_equal(frame, GENES.T)
    assert all(repr(label) in notes(frame) for label in columns)


def test_names_in_the_last_column_are_no_case(read):
    frame = read(GENES.assign(name=GENES.index).to_csv(index=False), transpose=True)
    assert frame.shape == (8, 5) and "'name'" in notes(frame)


def test_the_same_in_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    annotated({"about": WORDS}).to_parquet(tmp_path / "table")
    pd.testing.assert_frame_equal(ol.read_table(tmp_path / "table", transpose=True), GENES.T)


def test_a_case_with_gaps_or_an_odd_name_stays(read):
    genes = GENES.rename(columns={"s0": "start", "s7": "end"}).assign(s3=["NA", "NA", "<0.1", "NA", "(1.5)"])
    assert read(genes.to_csv(), transpose=True).index.tolist() == genes.columns.tolist()


@pytest.mark.parametrize("name", ["", "Total"])
def test_a_row_that_may_be_no_variable_is_noted(read, name):
    assert "became a variable" in notes(read(GENES.rename({"Z": name}).to_csv(), transpose=True))


def test_probes_of_one_gene_are_numbered(read):
    frame = read(GENES.set_axis(list("VWVXV")).to_csv(), transpose=True)
    assert frame.columns.tolist() == ["V", "W", "V (2)", "X", "V (3)"] and "'V (2)'" in notes(frame)


@pytest.mark.parametrize("padding", ["", "\t" * 8])
def test_gct_1_2(read, padding):
    text = f"#1.2{padding}\n5\t8{padding}\n" + annotated({"Description": range(5)}).to_csv(sep="\t")
    pd.testing.assert_frame_equal(read(text, transpose=True), GENES.T)
    assert read(text).shape == (5, 10) and "transpose=True" in notes(read(text))
    assert "has 4 genes and declares 5" in notes(read(text.rstrip().rpartition("\n")[0], transpose=True))


def test_gct_1_3_says_which_rows_and_columns_are_descriptions(read):
    labels, rows = annotated({"about": WORDS, "landmark": 1}).to_csv(sep="\t").split("\n", 1)
    samples = "dose\tna\tna" + "\t10" * 8 + "\ntissue\tna\tna" + "\tliver" * 8
    frame = read(f"#1.3\n5\t8\t2\t2\n{labels}\n{samples}\n{rows}", transpose=True)
    pd.testing.assert_frame_equal(frame, GENES.T)
    assert "'landmark'" in notes(frame) and "2 rows" in notes(frame)
    assert "transpose=True" in notes(read("#1.3\n2\t2\t0\t0\nid\ta\tb\nx\t1\t2\ny\t3\t4\n"))


def test_genes_in_rows_get_a_note(read):
    tall = GENES.iloc[:, :3].set_axis([f"ENSG{i:011}" for i in range(5)])
    for frame in GENES, tall, annotated({"about": WORDS}):
        table = read(frame.to_csv())
        assert "transpose=True" in notes(table) and "transpose=True" in hints(table)
        assert not hints(read(frame.to_csv(), transpose=True))
    assert "df.T" in hints(tall)


def test_cases_in_rows_get_none(read):
    assert not hints(read(GENES.rename_axis("sample").to_csv()))
    assert not hints(read(GENES.rename(columns={"s0": "GAPDH"}).to_csv()))
    assert not hints(read(GENES.T.to_csv()))
    assert not hints(rng.normal(size=(8, 8)))


def test_a_matrix_of_correlations_gets_a_note(read):
    matrix = GENES.corr()
    for data in matrix, GENES.cov().to_numpy(), read(matrix.round(2).to_csv()), matrix.where(np.tri(8) > 0):
        assert "matrix of correlations" in hints(data)


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dok_array])
def test_a_sparse_matrix_is_a_table(kind):
    counts = rng.poisson(0.3, (50, 4))
    assert np.array_equal(encode(kind(counts)).cells, encode(counts).cells)


def test_a_huge_sparse_matrix_is_refused_before_it_is_filled_in():
    with pytest.raises(ValueError, match="cells and the limit"):
        encode(sparse.coo_array((10**7, 30_000)))


def test_anndata_gives_its_frame():
    assert as_frame(type("AnnData", (), {"shape": GENES.shape, "to_df": lambda _: GENES})()).equals(GENES)


@pytest.mark.parametrize("method", ["collect", "compute", "toPandas"])
def test_a_lazy_frame_is_refused_with_its_conversion(method):
    with pytest.raises(ValueError, match=rf"Lazy .* Call its \.{method}\(\)"):
        encode(type("Lazy", (), {method: None})())


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (
            ["ID,NAME,GWEIGHT,GORDER,x,y", "EWEIGHT,,,,1,1", "EORDER,,,,1,2", "AID,a,1,1,3,4", "B,b,1,2,5,7"],
            "EORDER",
        ),
        (
            ["GID,ID,NAME,GWEIGHT,x,y", "AID,,,,ARRY1X,ARRY0X", "EWEIGHT,,,,1,1"]
            + ["GENE1X,AID,a,1,3,4", "GENE0X,B,b,1,5,7"],
            "GID",
        ),
        (["ID,NAME,GWEIGHT,x,y", "AID,,,ARRY1X,ARRY0X", "AID,a,1,3,4", "B,b,1,5,7"], "AID"),
        (["AID,3,4", "B,5,7", "__no_feature,90,80", "__alignment_not_unique,9,8"], "__no_feature"),
        (["N_unmapped,90,90", "N_noFeature,9,8", "AID,3,4", "B,5,7"], "N_unmapped"),
    ],
    ids=["PCL", "CDT", "CDT of arrays", "HTSeq", "STAR"],
)
def test_a_programs_own_records_are_no_genes(read, lines, named):
    frame = read("\n".join(lines).replace(",", "\t"), transpose=True)
    assert frame.to_dict("list") == {"AID": [3, 4], "B": [5, 7]} and named in notes(frame)
