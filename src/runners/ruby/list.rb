# frozen_string_literal: true

# `list.rb ROOT QUESTION ANSWER`: the files that `rspec` would run.
require_relative 'lib/autorun'
require_relative 'lib/bundle'
require_relative 'lib/rspec_formatters'
require_relative 'lib/rspec_options'

module GorgonRuby
  module List
    CHOOSES_FILES = /\.(pattern|exclude_pattern|default_path)\s*(\+?=|<<)/n

    def self.answer(root, args)
      enter_bundle(root)
      formatters = []
      options = RSpecOptions.read(args) { |all| formatters = all[:formatters].to_a }
      RSpecFormatters.hold_back
      config = ::RSpec.configuration
      folder = options.options[:default_path] || config.default_path
      # Requiring the helpers may boot the whole application, so that is done only when they have a say.
      adding = RSpecFormatters.adding_helpers(folder)
      options.options[:requires] = [] unless helpers_choose?(folder) || adding.any?
      options.configure(config)
      unread = RSpecFormatters.require_helpers(adding)
      raise GorgonError, 'RSpec could not load its helpers. Run `rspec` to see why.' if ::RSpec.world.wants_to_quit

      paths = options.options[:files_or_directories_to_run]
      config.files_or_directories_to_run = paths = [config.default_path] if paths.nil? || paths.empty?
      # RSpec takes a folder that does not exist for a file.
      files = config.files_to_run.map { |path| File.expand_path(path) } - [File.expand_path(config.default_path)]
      searched = ["#{config.pattern} under #{paths.join(', ')}"]
      reporters = RSpecFormatters.sort(formatters + RSpecFormatters.held, unread)
      { listing: { files: files.map { |file| { file: file } }, searched: searched, **reporters } }
    rescue StandardError, ScriptError => e
      { error: Failure.of(e) }
    end

    # Where the bundle fails for want of RSpec itself, the error says that.
    def self.enter_bundle(root)
      Bundle.enter(root)
    rescue GorgonError => e
      raise if Gem.path.any? { |folder| Dir.glob('specifications/rspec-core-*', base: folder).any? }

      raise GorgonError, "RSpec is not installed. #{e.message}"
    end

    def self.helpers_choose?(folder)
      RSpecFormatters.helpers(folder).any? { |path| File.binread(path).match?(CHOOSES_FILES) }
    end
  end
end

root, question, answer = ARGV.slice!(0..)
args = GorgonRuby::JsonLine.parse(File.binread(question)).dig('suite', 'args')
File.binwrite(answer, GorgonRuby::JsonLine.generate(GorgonRuby::List.answer(root, args)))
GorgonRuby::Autorun.disable
