//! Every public item of the crate at commit ff3a978.

use gigaleiden::analysis::{self, Agreement, Audit, BadlyConnected, Check, Community, Overview};
use gigaleiden::generate::Model;
use gigaleiden::io::{self, Duplicates, Format, NodeLabels, ReadOptions, Report};
use gigaleiden::{
    Algorithm, BisectOptions, Bisection, Embedding, Error, Graph, Hierarchy, Iterations, MAX_NODES, Monitor, NodeId,
    Objective, Options, Partition, Phase, Progress, Result, Stopped, SweepStep, Timings, Weights,
};
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

const TRIANGLES: [(u32, u32); 7] = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)];
const HALVES: [u32; 6] = [0, 0, 0, 1, 1, 1];
const MODULARITY: f64 = 5.0 / 14.0;

fn triangles() -> Graph<'static> {
    Graph::from_edges(6, TRIANGLES).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} is not {expected}");
}

#[test]
fn traits() {
    fn shared<T: Send + Sync + Unpin + Debug>() {}
    fn cloned<T: Send + Sync + Unpin + Debug + Clone>() {}
    fn copied<T: Send + Sync + Unpin + Debug + Copy>() {}
    fn compared<T: PartialEq>() {}
    fn plain<T: Send + Sync + Unpin + Debug + Copy + Eq>() {}
    fn default<T: Default>() {}
    fn id<T: std::hash::Hash + Display>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn model<T: Clone + Send + Sync>() {}
    fn unwinds<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    let _ = [shared::<Partition>, shared::<Hierarchy>, shared::<SweepStep>, error::<Error>, model::<Model>];
    let _ = [cloned::<Graph>, cloned::<Options>, cloned::<Embedding>, cloned::<BisectOptions>, cloned::<Bisection>];
    let _ = [cloned::<Audit>, cloned::<Overview>, cloned::<Community>, cloned::<Report>, cloned::<ReadOptions>];
    let _ = [cloned::<NodeLabels>, copied::<Weights>, copied::<Progress>, copied::<Timings>, copied::<Objective>];
    let _ = [copied::<Check>, copied::<Agreement>, compared::<Check>, compared::<Agreement>, compared::<Objective>];
    let _ = [compared::<Audit>, compared::<Overview>, compared::<Community>, plain::<BadlyConnected>];
    let _ = [plain::<Algorithm>, plain::<Iterations>, plain::<Stopped>, plain::<Phase>, plain::<Format>];
    let _ = [plain::<Duplicates>, plain::<NodeId>, id::<NodeId>, default::<Options>, default::<Timings>];
    let _ = [default::<BisectOptions>, default::<ReadOptions>, default::<Report>, unwinds::<Options>];
    assert_eq!(Algorithm::default(), Algorithm::Leiden);
    assert_eq!(Objective::default(), Objective::Modularity(1.0));
    assert_eq!(Duplicates::default(), Duplicates::Sum);
    assert_eq!((MAX_NODES, io::NONE), (u32::MAX as usize - 1, u32::MAX));
}

#[test]
fn graphs() -> Result<()> {
    let graph: Graph<'static> = Graph::from_weighted_edges(3, [(0, 1, 2.0), (1, 1, 0.5)])?;
    let counts: (usize, u64, u64) = (graph.nodes(), graph.edges(), graph.self_loops());
    assert_eq!((counts, graph.total_weight(), graph.is_weighted()), ((3, 2, 1), 2.5, true));
    assert_eq!(graph.neighbours(1).len(), 2);
    assert_eq!(graph.neighbours(1).collect::<Vec<(u32, f64)>>(), [(0, 2.0), (1, 0.5)]);
    assert_eq!((graph.node_id(2), graph.find_node("2"), graph.find_node("x")), (NodeId::Integer(2), Some(2), None));
    assert_eq!(NodeId::Text("a").to_string(), "a");

    let (offsets, targets): (&[u64], &[u32]) = (graph.offsets(), graph.targets());
    assert_eq!((offsets, targets), (&[0, 1, 3, 3][..], &[1, 0, 1][..]));
    for (weights, total) in [(Weights::None, 2.0), (Weights::F32(&[3.0; 3]), 6.0), (Weights::F64(&[4.0; 3]), 8.0)] {
        let borrowed = Graph::from_csr(offsets, targets, weights)?;
        assert_eq!((borrowed.total_weight(), borrowed.targets().as_ptr()), (total, targets.as_ptr()));
    }
    Ok(())
}

#[test]
fn errors() {
    assert!(matches!(Graph::from_edges(1, [(0, 1)]), Err(Error::Input(String { .. }))));
    assert!(matches!(Options::new().theta(-1.0).validate(), Err(Error::Options(String { .. }))));
    let Err(Error::Io { place, source, .. }) = Graph::open("no-such-file.csr") else { panic!("it opened") };
    assert!(place.contains("no-such-file.csr") && source.kind() == std::io::ErrorKind::NotFound);
    let _: Result<(), String> = Ok(());
}

#[test]
fn clustering() -> Result<()> {
    let graph = triangles();
    let partition: Partition = gigaleiden::cluster(&graph, &Options::new())?;
    let (labels, sizes, levels): (&[u32], &[u32], &[Vec<u32>]) =
        (partition.labels(), partition.sizes(), partition.levels());
    assert_eq!((labels, sizes, levels.len()), (&HALVES[..], &[3, 3][..], 0));
    let counts: [usize; 3] = [partition.communities(), partition.iterations(), partition.resumed_after()];
    assert_eq!((counts, partition.stopped()), ([2, 2, 0], Stopped::Stable));
    assert_near(partition.quality(), MODULARITY);
    let &Timings { total, moving, refinement, aggregation, serial, .. } = partition.timings();
    assert!([moving, refinement, aggregation, serial].iter().all(|&part: &Duration| part <= total));

    let once = gigaleiden::cluster(&graph, &Options::new().iterations(Iterations::Count(1)))?;
    assert_eq!((once.iterations(), once.stopped()), (1, Stopped::Iterations));
    let cpm = || Options::new().objective(Objective::Cpm(0.5));
    assert_near(gigaleiden::cluster(&graph, &cpm())?.quality(), 3.0);
    assert_eq!(Objective::Cpm(0.5).resolution(), 0.5);
    for options in [
        Options::new().algorithm(Algorithm::Louvain).iterations(Iterations::UntilStable),
        Options::new().algorithm(Algorithm::Locale).cardinality(4),
        Options::new().theta(0.05).seed(u64::MAX).threads(3).trials(3).levels(true).keep_partial(true),
        Options::new().initial(vec![7, 7, 7, 9, 9, 1]),
        Options::new().initial_where_known(&[Some(1), None, None, None, None, Some(2)]),
        Options::new().fixed(vec![Some(0), None, None, None, None, Some(1)]),
        Options::new().max_size(3).min_size(2),
        cpm().node_weights(vec![0.9; 6]),
    ] {
        options.validate()?;
        assert_eq!(gigaleiden::cluster(&graph, &options)?.labels(), HALVES, "{options:?}");
    }

    let folder = tempfile::tempdir().unwrap();
    let saving = Options::new().checkpoint(folder.path());
    assert_eq!(gigaleiden::cluster(&graph, &saving)?.resumed_after(), 0);
    assert_eq!(gigaleiden::cluster(&graph, &saving)?.resumed_after(), 2);
    Ok(())
}

#[test]
fn monitors() -> Result<()> {
    #[derive(Default)]
    #[expect(clippy::type_complexity)]
    struct Log(Mutex<Vec<(Phase, [usize; 2], [u64; 2])>>);
    impl Monitor for Log {
        fn progress(&self, &Progress { phase, iteration, level, done, total, .. }: &Progress) {
            self.0.lock().unwrap().push((phase, [iteration, level], [done, total]));
        }
    }
    struct Stop;
    impl Monitor for Stop {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let log = Log::default();
    gigaleiden::cluster_with(&triangles(), &Options::new(), &log)?;
    for phase in [Phase::Move, Phase::Refine, Phase::Aggregate] {
        assert!(log.0.lock().unwrap().iter().any(|entry| entry.0 == phase && entry.1 == [0, 0]));
    }
    assert!(matches!(gigaleiden::cluster_with(&triangles(), &Options::new(), &Stop), Err(Error::Cancelled)));
    let _ = (Phase::Read, Phase::Build, Phase::Write, Stopped::Interrupted);
    Ok(())
}

#[test]
fn searches() -> Result<()> {
    let (graph, options) = (triangles(), Options::new());
    let (resolution, partition): (f64, Partition) = gigaleiden::cluster_into(&graph, &options, 2, &())?;
    assert!(resolution > 0.0 && partition.labels() == HALVES);

    let steps: Vec<SweepStep> = gigaleiden::sweep(&graph, &options, &[0.9, 1.0], 2, &())?;
    let SweepStep { resolution, partition, agreement, plateau, .. } = &steps[1];
    assert_eq!((*resolution, partition.labels(), *agreement, *plateau), (1.0, &HALVES[..], 1.0, Some(1u32)));

    let Hierarchy { partition, parents, depths, .. } = gigaleiden::split_above(&graph, &options, 3, &())?;
    assert_eq!((partition.labels(), parents, depths), (&HALVES[..], vec![None::<u32>; 2], vec![0u32; 2]));

    let embedding: Embedding = gigaleiden::embed(&graph, &options, Some(30), &())?;
    assert_eq!((embedding.nodes(), embedding.rounds()), (6, 30));
    assert!(embedding.communities() >= 2 && embedding.quality() > 0.3);
    assert_near(embedding.memberships(0).map(|(_, share): (u32, f32)| f64::from(share * share)).sum(), 1.0);
    assert!(gigaleiden::embed(&graph, &options, None, &())?.quality() > MODULARITY - 1e-6);

    let halving = BisectOptions::new().seed(1).restarts(16).unbalanced(false);
    let Bisection { labels, modularity, moves, .. } = gigaleiden::bisect(&graph, &halving, &())?;
    let _: u64 = moves;
    assert_eq!(labels, HALVES);
    assert_near(modularity, MODULARITY);
    Ok(())
}

#[test]
fn analyses() -> Result<()> {
    let (graph, objective) = (triangles(), Objective::default());
    assert_near(analysis::quality(&graph, &HALVES, objective)?, MODULARITY);
    let Check { quality, modularity, communities, disconnected, mergeable_pairs, movable_nodes, .. } =
        analysis::check(&graph, &HALVES, objective)?;
    assert_eq!((communities, disconnected, mergeable_pairs, movable_nodes), (2usize, 0usize, 0u64, 0usize));
    assert_near(quality, modularity);
    assert_near(analysis::check_weighted(&graph, &HALVES, Objective::Cpm(0.5), &[1.0; 6])?.quality, 3.0);

    let Audit { badly_connected, bound, .. } = analysis::audit(&graph, &[0; 6], objective, &())?;
    let BadlyConnected { node, size, parts, .. } = badly_connected[0];
    assert!((node, size, parts) == (0u32, 6u32, 2u32) && bound.is_finite());

    let Agreement { nmi, ari, vi, .. } = analysis::compare(&HALVES, &[5, 5, 5, 2, 2, 2])?;
    assert_near(nmi + ari - vi, 2.0);
    assert_eq!(analysis::match_ids(&HALVES, &[Some(8), None, None, None, None, Some(3)])?, [8, 8, 8, 3, 3, 3]);

    let Overview { sizes, largest, .. } = analysis::overview(&graph, &HALVES, 2)?;
    let Community { label, size, conductance, leaders, links, .. } = largest[1].clone();
    assert_eq!((sizes, label, size, links), (vec![3usize; 2], 1u32, 3usize, vec![(0usize, 1.0)]));
    assert!(leaders.contains(&4u32));
    assert_near(conductance, 1.0 / 7.0);
    Ok(())
}

#[test]
fn generators() -> Result<()> {
    let (folder, base) = (tempfile::tempdir().unwrap(), triangles());
    let models: [(Model, usize, bool); 6] = [
        (Model::planted(200, 20, 6.0, 0.2)?, 200, true),
        (Model::sbm(100, 0.3, 0.05)?, 100, true),
        (Model::lfr(500, 10.0, 30, 30..=100, [2.5, 1.5], 0.2)?, 500, true),
        (Model::rmat(6, 4, [0.57, 0.19, 0.19])?, 64, false),
        (Model::grid(5, 4, 1.0)?, 20, false),
        (Model::lift(&base, 3, 0.1)?, 18, false),
    ];
    for (model, nodes, has_truth) in models {
        let (model, path) = (model.seed(2).weighted(true), folder.path().join("model.csr"));
        let (built, notes): (Graph<'static>, Vec<String>) = (model.build(&())?, model.write(&path, &())?);
        assert!(built.nodes() == nodes && built.is_weighted() && notes.is_empty());
        assert_eq!(Graph::open(&path)?.targets(), built.targets());
        assert_eq!(model.truth().map(|labels: Vec<u32>| labels.len()), has_truth.then_some(nodes));
        if has_truth {
            model.write_truth(folder.path().join("truth.tsv"), &path)?;
            assert_eq!(Some(io::read_partition(&built, folder.path().join("truth.tsv"))?), model.truth());
        }
    }
    Ok(())
}

#[test]
fn files() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| -> PathBuf { folder.path().join(name) };
    let write = |name: &str, text: &str| io::write_file(path(name), |out| out.write_all(text.as_bytes()));
    write("edges.txt", "!note\nw|a|b\n2|x|y\n3|x|y\n1|y|z\n1|z|z\n")?;
    let options = ReadOptions::new()
        .format(Format::EdgeList)
        .delimiter('|')
        .header(true)
        .source("a")
        .target(String::from("3"))
        .weight("w")
        .unweighted(false)
        .comments("!")
        .encoding("utf-8")
        .duplicates(Duplicates::Max)
        .drop_self_loops(true)
        .memory(1 << 24)
        .temp_dir(folder.path());
    let (graph, report): (Graph<'static>, Report) = io::read(&[path("edges.txt")], &options, &())?;
    let Report { nodes, edges, notes, .. } = report.clone();
    let _: (Vec<String>, String) = (notes, report.to_string());
    assert_eq!((nodes, edges, graph.total_weight(), graph.node_id(0)), (3usize, 2u64, 4.0, NodeId::Text("x")));
    assert!(io::read(&[path("edges.txt")], &options.clone().duplicates(Duplicates::Error), &()).is_err());
    assert_eq!(io::convert(&[path("edges.txt")], path("graph.csr"), &options, &())?.edges, 2);
    assert_eq!(io::write_graph(&graph, path("graph.csv"), &())?, Vec::<String>::new());
    io::check_output(path("new.tsv"), &[] as &[&Path])?;
    assert!(io::check_output(path("graph.csr"), &[path("graph.csr")]).is_err());

    let names = ["csr", "edgelist", "csv", "tsv", "mtx", "metis", "pajek", "parquet", "npz", "webgraph"];
    let formats = [Format::Csr, Format::EdgeList, Format::Csv, Format::Tsv, Format::MatrixMarket, Format::Metis];
    let formats = formats.into_iter().chain([Format::Pajek, Format::Parquet, Format::Npz, Format::WebGraph]);
    assert!(names.map(|name| name.parse::<Format>().unwrap()).into_iter().eq(formats));
    for alias in ["edge-list", "edges", "snap", "konect", "ncol", "networkx", "matrix-market", "net", "bv"] {
        alias.parse::<Format>()?;
    }

    let _: Vec<String> = io::write_partition(&graph, &[0, 0, 1], path("a.tsv"))?;
    let _: Vec<String> = io::write_columns(&graph, &[("c", &[1, 1, 0]), ("p", &[io::NONE; 3])], path("b.csv"))?;
    assert_eq!(std::fs::read_to_string(path("a.tsv")).unwrap(), "node\tcommunity\nx\t0\ny\t0\nz\t1\n");
    assert_eq!(std::fs::read_to_string(path("b.csv")).unwrap(), "node,c,p\nx,1,-1\ny,1,-1\nz,0,-1\n");
    assert_eq!(io::read_partition(&graph, path("a.tsv"))?, [0, 0, 1]);
    assert_eq!(io::read_node_weights(&graph, path("a.tsv"))?, [0.0, 0.0, 1.0]);
    let [first, second]: [(Vec<u32>, usize); 2] = io::read_partition_pair(path("a.tsv"), path("a.tsv"))?;
    assert!(first == second && first.0.len() == 3 && first.1 == 0);

    write("some.tsv", "node\tcommunity\nx\t4\nq\t5\n")?;
    let table: NodeLabels = io::read_labels(&graph, path("some.tsv"), true)?;
    assert_eq!((table.by_node(), table.name(4)), (vec![Some(4), None, None], String::from("4")));
    assert!(table.are_integers() && table.unknown_nodes() == 1);
    let complete: Result<&[u32]> = table.complete(&graph);
    assert!(complete.is_err());

    let embedding = gigaleiden::embed(&graph, &Options::new(), Some(2), &())?;
    let _: Vec<String> = io::write_embedding(&graph, &embedding, path("e.tsv"))?;
    assert!(std::fs::read_to_string(path("e.tsv")).unwrap().starts_with("node\tcommunity\tweight\n"));
    assert_eq!(io::csv_cell("a,b"), "\"a,b\"");
    Ok(())
}
