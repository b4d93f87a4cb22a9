use crate::support::*;

#[tokio::test]
async fn every_load_is_measured_and_nothing_is_left_behind() {
    let mut network = network(&[&[]]).await;
    let router = &mut network.routers[0];
    let flags = "bench --rounds 1 --seconds 0.05 --names 200 --routes 5 --window 16";
    let result = json(on(router, &flags.split(' ').collect::<Vec<_>>())).await;
    let rows = result["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 12);
    for row in rows {
        let figure = |key: &str| row[key].as_f64().unwrap();
        assert!(figure("per_cpu_second") > 0.0 && figure("p99_us") >= figure("p50_us"), "{row}");
        assert_eq!(
            (figure("hit_ratio"), figure("wrong")),
            (f64::from(row["case"] == "hit"), 0.0),
            "{row}"
        );
    }
    let status = router.status().await.unwrap();
    assert!(status.cache.counters.hits > 600);
    assert_eq!((status.routes, status.cache.entries), (0, 0));
    fails(on(router, &["bench", "--names", "5"]), &["twice --window"]).await;
}
