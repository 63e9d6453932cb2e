use reqwest::Method;

use super::*;

pub fn banner() -> Vec<u8> {
    std::fs::read(project_file("config/banner.png")).unwrap()
}

impl Market {
    pub fn upload(&self, file: Vec<u8>) -> Request {
        self.request(Method::POST, "/media").body(file)
    }
}

#[test]
fn an_image_is_checked_kept_served_and_deleted() {
    let mut market = Market::start("");
    market.upload(banner()).expect(401);
    market
        .upload(b"<svg/>".into())
        .by("creator")
        .header("content-type", "image/png")
        .refused(400, "the file is not a PNG, JPEG, WebP or GIF image");
    market
        .upload(vec![0; (256 << 10) + 1])
        .by("creator")
        .expect(413);
    let image = market.upload(banner()).by("creator").ok();
    assert_eq!(market.upload(banner()).by("other").ok(), image);
    // This is the id that npm's `ipfs-only-hash` gives the banner.
    let id = "QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex";
    assert_eq!(
        json!([image["ipfs"], image["width"], image["mime"]]),
        json!([id, 300, "image/png"])
    );

    let new_unit = |fields| {
        market
            .post(
                "/units",
                &with(with(unit(id), json!({"ipfs": null})), fields),
            )
            .by("creator")
    };
    new_unit(json!({"mediaMime": "image/jpeg"})).names_field("mediaMime");
    new_unit(json!({"type": "legacy_728x90"})).names_field("type");
    new_unit(json!({})).ok();

    market.crash_and_restart();
    let path = format!("/media/{id}");
    let reply = market.get(&path).0.send().unwrap();
    assert_eq!(reply.headers()["content-type"], "image/png");
    assert_eq!(reply.bytes().unwrap(), banner());
    market
        .request(Method::DELETE, &path)
        .by("other")
        .expect(403);
    market.request(Method::DELETE, &path).by("creator").ok();
    market.get(&path).expect(404);
}

#[test]
fn one_owner_cannot_take_all_the_room_for_images() {
    let market = Market::start("market.max_media_bytes = 2000000");
    let numbered = |number: u8| {
        let mut file = banner();
        file.resize(200_000, number);
        file
    };
    let statuses = Vec::from_iter(
        (0..10).map(|number| market.upload(numbered(number)).by("other").send().status),
    );
    assert_eq!(statuses, [[200; 9].as_slice(), &[403]].concat());
    market.upload(banner()).by("creator").ok();
}
